/** The sizes that are kept of each logo, in pixels along its longer side. */
export const LOGO_SIZES = [512, 256, 128, 64, 32] as const;

export interface ScaledLogo {
  size: number;
  media_type: string;
  image: Buffer;
}

const isOpaque = (rgba: Uint8Array): boolean => rgba.every((value, index) => index % 4 !== 3 || value === 255);

/** A JPEG or PNG in every size, never enlarged. It takes much time and memory, so the server runs it in another process. */
export async function scaleImage(bytes: Buffer): Promise<ScaledLogo[]> {
  const { PhotonImage, resize, SamplingFilter } = await import('@cf-wasm/photon/node');
  let picture = PhotonImage.new_from_byteslice(bytes);
  return LOGO_SIZES.map((size) => {
    const [width, height] = [picture.get_width(), picture.get_height()];
    const factor = size / Math.max(width, height);
    const scaled = (side: number): number => Math.max(Math.round(side * factor), 1);
    if (factor < 1) picture = resize(picture, scaled(width), scaled(height), SamplingFilter.CatmullRom);
    return isOpaque(picture.get_raw_pixels())
      ? { size, media_type: 'image/jpeg', image: Buffer.from(picture.get_bytes_jpeg(85)) }
      : { size, media_type: 'image/png', image: Buffer.from(picture.get_bytes()) };
  });
}
