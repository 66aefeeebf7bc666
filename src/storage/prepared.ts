import type { Compilable, CompiledQuery } from 'kysely';
import type { Db } from './store.ts';

class Slot {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

/**
 * A query of the hot path, built and compiled once rather than on each call.
 * `build` gets stand-ins for its arguments, so it may pass them on as values but not look at them.
 */
export function prepared<Args extends object, Row>(
  build: (db: Db, args: Args) => Compilable<Row>,
): (db: Db, args: Args) => Promise<Row[]> {
  const compiled = new WeakMap<Db, CompiledQuery<Row>>();
  const slots = new Proxy({} as Args, { get: (_target, name: string) => new Slot(name) });
  return async (db, args) => {
    let query = compiled.get(db);
    if (!query) compiled.set(db, (query = build(db, slots).compile()));
    const parameters = query.parameters.map((value) =>
      value instanceof Slot ? args[value.name as keyof Args] : value,
    );
    return (await db.executeQuery<Row>({ ...query, parameters })).rows;
  };
}
