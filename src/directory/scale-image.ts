/** The sizes that are kept of each logo, in pixels along its longer side. */
export const LOGO_SIZES = [512, 256, 128, 64, 32] as const;

export interface ScaledLogo {
  size: number;
  media_type: string;
  image: Buffer;
}

/** A JPEG or PNG in every size, never enlarged. It takes seconds, so the server runs it in another process. */
export async function scaleImage(bytes: Buffer): Promise<ScaledLogo[]> {
  const [{ createJimp }, jpeg, png, resize] = await Promise.all([
    import('@jimp/core'),
    import('@jimp/js-jpeg'),
    import('@jimp/js-png'),
    import('@jimp/plugin-resize'),
  ]);
  const Jimp = createJimp({ formats: [jpeg.default, png.default], plugins: [resize.methods] });
  const picture = await Jimp.fromBuffer(bytes);
  const logos: ScaledLogo[] = [];
  for (const size of LOGO_SIZES) {
    const factor = size / Math.max(picture.width, picture.height);
    const scaled = (side: number): number => Math.max(Math.round(side * factor), 1);
    if (factor < 1) picture.resize({ w: scaled(picture.width), h: scaled(picture.height) });
    logos.push(
      picture.hasAlpha()
        ? { size, media_type: 'image/png', image: await picture.getBuffer('image/png') }
        : { size, media_type: 'image/jpeg', image: await picture.getBuffer('image/jpeg', { quality: 85 }) },
    );
  }
  return logos;
}
