import { sql } from 'kysely';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { migrations } from '../../db/migrations/index.ts';
import { migrate } from '../../src/storage/migrate.ts';
import { openPostgres } from '../../src/storage/postgres.ts';
import { prepared } from '../../src/storage/prepared.ts';
import { holdAccount } from '../../src/sync/delivery/clock.ts';
import { makeCertificate } from '../cli/certificates.ts';
import { expectOneLine, useInstallation } from '../cli/helpers.ts';
import { play } from '../support/client.ts';
import { onPostgres } from '../support/database.ts';
import { useServer } from '../support/server.ts';

const F = 'https://feeds.example/f.xml';
const isPooled = Boolean(process.env.TEST_POOL_MODE);

(onPostgres ? describe : describe.skip)('on PostgreSQL', () => {
  const server = useServer();
  const valueOf = async (query, db = server.ctx.store.db) => Object.values((await query.execute(db)).rows[0])[0];

  test('a write that loses a deadlock is run again, and is stored once', async () => {
    const { store } = server.ctx;
    const [a, b] = [await server.addUser(), await server.addUser()];
    const holding = [Promise.withResolvers(), Promise.withResolvers()];
    let runs = 0;
    const cross = (first, second, n) =>
      store.write(async (tx) => {
        runs++;
        await sql`update users set written_at = written_at + 1 where id = ${first.id}`.execute(tx);
        holding[n].resolve();
        await holding[1 - n].promise;
        await holdAccount(tx, second.id);
      });
    await Promise.all([cross(a, b, 0), cross(b, a, 1)]);
    expect(runs).toBe(3);
    expect(await valueOf(sql`select sum(written_at) from users where id in (${a.id}, ${b.id})`)).toBe(2);
    expect(server.logs.filter((line) => line.includes('deadlock'))).toHaveLength(1);
  });

  test('a write that hides a failed statement is not taken for stored', async () => {
    const write = server.ctx.store.write((tx) => sql`select 1 / 0`.execute(tx).catch(() => undefined));
    await expect(write).rejects.toThrow('rolled back');
  });

  test('a write waits 30 seconds at most for a lock', async () => {
    expect(await server.ctx.store.write((tx) => valueOf(sql`show lock_timeout`, tx))).toBe('30s');
  });

  test('a session keeps settings and statements only if no pooler may hand it on', async () => {
    const app = server.client(await server.addUser());
    await app.upload(play(F, F, 5));
    expect((await app.actions()).actions).toHaveLength(1);
    expect(await valueOf(sql`show lock_timeout`)).toBe(isPooled ? '0' : '30s');
    expect(await valueOf(sql`select count(*) > 0 from pg_prepared_statements`)).toBe(!isPooled);
  });

  describe('reads that are asked for together', () => {
    const divide = prepared((db, { by }) =>
      db.selectNoFrom([sql`60 / ${by}::int`.as('value'), sql`pg_backend_pid()`.as('pid')]),
    );
    const cutOff = prepared((db) => db.selectNoFrom(sql`pg_terminate_backend(pg_backend_pid())`.as('done')));
    const readUsers = prepared((db) => db.selectFrom('users').select('id'));
    const direct = isPooled ? test.skip : test;

    test('each get their own result or error', async () => {
      const results = await Promise.allSettled([1, 0, 2, 'x', 3].map((by) => divide(server.ctx.store.db, { by })));
      expect(results.map(({ value, reason }) => value?.[0].value ?? reason.code)).toEqual([
        60,
        '22012',
        30,
        '22P02',
        20,
      ]);
    });

    direct('share a connection, up to sixteen', async () => {
      const results = await Promise.all(Array.from({ length: 20 }, () => divide(server.ctx.store.db, { by: 1 })));
      const pids = results.map(([{ pid }]) => pid);
      expect(new Set(pids.slice(0, 16)).size).toBe(1);
      expect(pids[16]).not.toBe(pids[0]);
    });

    direct('all fail when their connection is lost, and the next get another', async () => {
      const { db } = server.ctx.store;
      const results = await Promise.allSettled([cutOff(db, {}), divide(db, { by: 1 }), divide(db, { by: 2 })]);
      expect(results.map(({ status }) => status)).toEqual(['rejected', 'rejected', 'rejected']);
      expect(await divide(db, { by: 3 })).toMatchObject([{ value: 20 }]);
    });

    direct('wait for a lock once between them, and work again after it', async () => {
      const url = `${server.databaseEnv.DATABASE_URL}?options=-c%20lock_timeout%3D50`;
      const impatient = await openPostgres(url, server.ctx.log);
      try {
        const errors = await server.ctx.store.write(async (tx) => {
          await sql`lock table users`.execute(tx);
          return Promise.all([1, 2, 3].map(() => readUsers(impatient.db, {}).catch((error) => error)));
        });
        expect(errors[0].code).toBe('55P03');
        expect(new Set(errors).size).toBe(1);
        for (let n = 0; n < 3; n++)
          expect(await readUsers(impatient.db, {})).toEqual(await readUsers(server.ctx.store.db, {}));
      } finally {
        await impatient.close();
      }
    });
  });

  test('a migration that fails leaves neither a table nor its lock', async () => {
    migrations['999-failing'] = (db) => sql`create table half_made (); select 1 / 0`.execute(db);
    await expect(migrate(server.ctx.store).finally(() => delete migrations['999-failing'])).rejects.toThrow('by zero');
    expect(await valueOf(sql`select to_regclass('half_made')`)).toBeNull();
    const here = sql`select oid from pg_database where datname = current_database()`;
    expect(await valueOf(sql`select count(*) from pg_locks where locktype = 'advisory' and database = (${here})`)).toBe(
      0,
    );
  });

  describe('with a self-signed certificate', () => {
    const site = useInstallation();
    let front, certificate;
    // It answers the request for TLS as PostgreSQL does, and hands the rest to the real server.
    beforeEach(async () => {
      const { TLS_CERT, TLS_KEY } = makeCertificate(site.path(), 'database');
      const options = { isServer: true, cert: readFileSync(TLS_CERT), key: readFileSync(TLS_KEY) };
      const { port } = new URL(server.databaseEnv.DATABASE_URL);
      certificate = TLS_CERT;
      front = createServer((socket) =>
        socket.once('data', () => {
          socket.write('S');
          const secure = new TLSSocket(socket, options);
          pipeline(secure, connect(port, '127.0.0.1'), secure, () => undefined);
        }),
      ).listen(0, '127.0.0.1');
      await once(front, 'listening');
    });
    afterEach(() => void front.close());
    function listUsers(query, port = front.address().port) {
      const url = Object.assign(new URL(server.databaseEnv.DATABASE_URL), { port, search: query });
      return site.run(['user', 'list'], { DATABASE_URL: url.href });
    }

    test('sslmode=require is refused in one line, and either setting that it names connects', async () => {
      expectOneLine(
        await listUsers('sslmode=require'),
        /\(self-signed certificate\).*sslrootcert=FILE.*sslmode=no-verify/,
      );
      for (const query of ['sslmode=no-verify', `sslmode=require&sslrootcert=${certificate}`])
        expect(await listUsers(query)).toMatchObject({ code: 0, stderr: '' });
    });

    test('so is a server that has no TLS', async () => {
      const { port } = new URL(server.databaseEnv.DATABASE_URL);
      expectOneLine(await listUsers('sslmode=prefer', port), /set sslmode=disable/);
    });
  });
});
