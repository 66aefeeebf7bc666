import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import sharp from 'sharp';
import { ann, F } from '../cli/helpers.ts';
import { client, play } from '../support/client.ts';

export const run = (program, args, options = {}) => promisify(execFile)(program, args, options);

/** A sync between two devices, and the sign-in page with its stylesheet. */
export async function expectWorkingServer(url) {
  const [phone, tablet] = [client(url, ann), client(url, ann, { device: 'tablet' })];
  await phone.change([F]);
  await phone.upload(play(F, F, 7));
  expect((await tablet.changes()).add).toEqual([F]);
  expect((await tablet.actions()).actions).toEqual([play(F, F, 7)]);

  const page = await client(url).get('/login');
  expect(page).toMatchObject({ status: 200, text: expect.stringContaining('type="password"') });
  const [, stylesheet] = /href="([^"]+\.css[^"]*)"/.exec(page.text);
  expect(await client(url).get(stylesheet)).toMatchObject({
    status: 200,
    headers: { 'content-type': expect.stringContaining('text/css') },
  });
}

/** `scale` runs the installed program's scaler on some bytes. */
export async function expectScaledLogo(scale) {
  const cover = sharp({ create: { width: 600, height: 300, channels: 3, background: '#369' } });
  const result = await scale(await cover.webp().toBuffer());
  expect(result).toMatchObject({ code: 0, stderr: '' });
  const { image } = JSON.parse(result.stdout).find(({ size }) => size === 256);
  expect(await sharp(Buffer.from(image, 'base64')).metadata()).toMatchObject({
    format: 'jpeg',
    width: 256,
    height: 128,
  });
}
