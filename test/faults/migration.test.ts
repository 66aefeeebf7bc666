import { fileURLToPath } from 'node:url';
import { earmark } from '../support/command.ts';
import { newDatabase } from '../support/database.ts';
import { withServer } from '../support/server.ts';
import { ann, batch, countOf } from './support.ts';

const command = [process.execPath, fileURLToPath(new URL('die-migrating.ts', import.meta.url))];

test('a kill before each statement of an upgrade leaves a database that still upgrades, with its data', async () => {
  const { env, remove } = await newDatabase();
  expect(await earmark(['old'], { env, command })).toMatchObject({ code: 0 });
  let kills = 0;
  for (;;) {
    const { code, stderr } = await earmark([String(kills + 1)], { env, command });
    expect(stderr).toBe('');
    if (code === 0) break;
    kills++;
  }
  expect(kills).toBeGreaterThan(15);
  await withServer({ env }, async (server) => {
    await server.client(ann).upload(...batch('after', 3));
    expect(await countOf(server.client(ann), 'after')).toBe(3);
  });
  await remove();
  process.stdout.write(`${kills} kills in mid-migration, one before each statement\n`);
});
