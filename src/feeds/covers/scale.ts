import type { ResizeOptions } from 'sharp';

/** The sizes that are kept of each logo, in pixels along its longer side. */
export const LOGO_SIZES = [512, 256, 128, 64, 32] as const;

export interface ScaledLogo {
  size: number;
  media_type: string;
  image: Buffer;
}

function isOpaque(rgba: Uint8Array): boolean {
  for (let alpha = 3; alpha < rgba.length; alpha += 4) if (rgba[alpha] !== 255) return false;
  return true;
}

const MAX_PIXELS = 8192 * 8192;
/** HEIF is AVIF's container. SVG, which can hold script and name other files, is left out with all the rest. */
const READERS = ['Jpeg', 'Png', 'Nsgif', 'Webp', 'Heif'].map((format) => `VipsForeignLoad${format}Buffer`);

/** An image in every size, never enlarged. It is a stranger's and may take much memory, so the server runs this in another process. */
export async function scaleImage(bytes: Buffer): Promise<ScaledLogo[]> {
  const { default: sharp } = await import('sharp');
  // No image comes twice, and each further thread keeps memory of its own.
  sharp.cache(false);
  sharp.concurrency(1);
  sharp.block({ operation: ['VipsForeignLoad'] });
  sharp.unblock({ operation: READERS });
  const within = (size: number): ResizeOptions => ({
    width: size,
    height: size,
    fit: 'inside',
    withoutEnlargement: true,
  });
  const { data, info } = await sharp(bytes, { limitInputPixels: MAX_PIXELS, autoOrient: true, failOn: 'error' })
    .resize(within(LOGO_SIZES[0]))
    .toColourspace('srgb')
    .ensureAlpha()
    .raw()
    .toBuffer({ resolveWithObject: true });
  const [raw, opaque] = [{ width: info.width, height: info.height, channels: 4 } as const, isOpaque(data)];
  return Promise.all(
    LOGO_SIZES.map(async (size) => {
      const picture = sharp(data, { raw }).resize(within(size));
      // Covers are mostly lettering, whose colours bleed if they are subsampled.
      const encoded = opaque ? picture.jpeg({ quality: 85, chromaSubsampling: '4:4:4' }) : picture.png();
      return { size, media_type: opaque ? 'image/jpeg' : 'image/png', image: await encoded.toBuffer() };
    }),
  );
}
