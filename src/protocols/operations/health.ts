import { hasUsers } from '../../accounts/users.ts';
import { Refusal } from '../../errors.ts';
import type { Routes } from '../../http/api.ts';
import { sendJson } from '../../http/reply.ts';

export const healthRoutes: Routes = (api, { store, log }) => {
  api.get('/healthz', 'public', async (_req, res) => {
    await hasUsers(store.db).catch((err: unknown) => {
      log.error({ err }, 'The health check could not read the database');
      throw new Refusal(503, 'database_unavailable', "The database does not answer. The server's log has the details.");
    });
    sendJson(res, { status: 'ok' });
  });
};
