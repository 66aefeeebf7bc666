import * as fc from 'fast-check';
import { setTimeout as sleep } from 'node:timers/promises';
import { client } from '../support/client.ts';
import { spawnServer } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { addAnn, ann, batch, countOf, EPISODES } from './support.ts';

const ROUNDS = 100;
/** The largest takes several statements, with other requests running between them. */
const SIZES = [1, 5, 30, 30, 30, 30, 100, 600];

async function uploadUntilKilled(app, name, size, uploads) {
  for (let n = 0; ; n++) {
    const upload = { name: `${name}-${n}`, size, acknowledged: false };
    uploads.push(upload);
    const reply = await app.post(EPISODES, batch(upload.name, size)).catch(() => undefined);
    if (!reply) return;
    expect(reply.status).toBe(200);
    upload.acknowledged = true;
  }
}

test('kill -9 during concurrent uploads loses no acknowledged action, and stores no half of a request', async () => {
  const { env, remove } = await newDatabase();
  await addAnn(env);
  let server = await spawnServer({ env });
  const first = client(server.url, ann, { cookies: true });
  await first.changes();
  const connect = () => client(server.url, ann, { headers: { cookie: first.cookie, authorization: undefined } });
  const uploads = [];
  try {
    for (const [round, delay] of (await fc.sample(fc.noBias(fc.nat(400)), { seed: 9, numRuns: ROUNDS })).entries()) {
      await connect().changes();
      const uploaders = SIZES.map((size, n) => uploadUntilKilled(connect(), `${round}-${n}`, size, uploads));
      await sleep(delay);
      await server.stop('SIGKILL');
      await Promise.all(uploaders);
      server = await spawnServer({ env });
    }
    for (const upload of uploads) upload.stored = await countOf(connect(), upload.name);
  } finally {
    await server.stop();
    await remove();
  }

  const acknowledged = uploads.filter((upload) => upload.acknowledged);
  const cutOff = uploads.filter((upload) => !upload.acknowledged);
  expect(acknowledged.length).toBeGreaterThan(ROUNDS);
  expect(acknowledged.filter(({ stored, size }) => stored !== size)).toEqual([]);
  expect(cutOff.filter(({ stored, size }) => stored !== 0 && stored !== size)).toEqual([]);
  const actions = acknowledged.reduce((sum, upload) => sum + upload.size, 0);
  const whole = cutOff.filter((upload) => upload.stored > 0).length;
  process.stdout.write(
    `${ROUNDS} kills: ${acknowledged.length} uploads (${actions} actions) acknowledged and kept; ` +
      `${cutOff.length} cut off, of which ${whole} were stored whole and the rest not at all\n`,
  );
});
