import { sql } from 'kysely';
import { invalid } from '../errors.ts';
import { shellWord } from '../runtime/access.ts';
import type { Store } from './store.ts';

interface Rights {
  role: string;
  database: string;
  may_create: boolean | null;
}

/** Since PostgreSQL 15, only a database's owner may make tables in it unless told otherwise. */
export async function requireRightToCreate({ db, dialect }: Store): Promise<void> {
  if (dialect !== 'postgres') return;
  const { rows } = await sql<Rights>`
    select quote_ident(current_user) as role, quote_ident(current_database()) as database,
      has_schema_privilege(current_schema(), 'create') as may_create`.execute(db);
  const { role, database, may_create } = rows[0]!;
  if (may_create) return;
  const mend = shellWord(`ALTER DATABASE ${database} OWNER TO ${role}`);
  throw invalid(
    `The role ${role} may not make tables in the PostgreSQL database ${database}. ` +
      `On the database's machine, run: sudo -u postgres psql -c ${mend}`,
  );
}
