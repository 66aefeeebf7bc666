import type { Compilable, CompiledQuery, DialectAdapter } from 'kysely';
import type { Db } from './store.ts';

// Queries of the hot paths are built and compiled once rather than on each call. Their `build` gets stand-ins for its
// arguments, so it may pass them on as values but not look at them.

/** A query that is marked as one of them, for a driver that can make use of it. */
export type FrequentQuery<Row = unknown> = CompiledQuery<Row> & { frequent?: boolean };

/** Stands for a field of one of the objects that a query is called with. */
class Slot {
  readonly index: number;
  readonly field: string;

  constructor(index: number, field: string) {
    this.index = index;
    this.field = field;
  }
}

type Fields = Record<string, unknown>;

/** Lists of other lengths are rare, and each would keep a long statement in memory. */
const isWorthKeeping = (length: number): boolean => length <= 61 || length % 250 === 1;

function compiledOnce<Row>(
  build: (db: Db, objects: object[]) => Compilable<Row>,
): (db: Db, objects: object[]) => Promise<Row[]> {
  // By adapter, which a database shares with all its transactions.
  const compiled = new WeakMap<DialectAdapter, CompiledQuery<Row>[]>();
  const standIn = (object: object, index: number): object =>
    Object.fromEntries(Object.keys(object).map((field) => [field, new Slot(index, field)]));

  return async (db, objects) => {
    const { adapter } = db.getExecutor();
    let byLength = compiled.get(adapter);
    if (!byLength) compiled.set(adapter, (byLength = []));
    const query = byLength[objects.length] ?? build(db, objects.map(standIn)).compile();
    const frequent = isWorthKeeping(objects.length);
    if (frequent) byLength[objects.length] = query;
    const parameters = query.parameters.map((value) =>
      value instanceof Slot ? (objects[value.index] as Fields)[value.field] : value,
    );
    const filled: FrequentQuery<Row> = { ...query, parameters, frequent };
    return (await db.executeQuery<Row>(filled)).rows;
  };
}

export function prepared<Args extends object, Row>(
  build: (db: Db, args: Args) => Compilable<Row>,
): (db: Db, args: Args) => Promise<Row[]> {
  const run = compiledOnce((db, [args]) => build(db, args as Args));
  return (db, args) => run(db, [args]);
}

/** A query over a list of items with the same fields, such as rows to insert. For an empty list it is not run. */
export function preparedForList<Item extends object, Row, Args extends [object?] = []>(
  build: (db: Db, items: Item[], ...args: Args) => Compilable<Row>,
): (db: Db, items: Item[], ...args: Args) => Promise<Row[]> {
  const run = compiledOnce((db, [args, ...items]) => build(db, items as Item[], ...([args] as unknown as Args)));
  return (db, items, ...[args = {}]) => (items.length === 0 ? Promise.resolve([]) : run(db, [args, ...items]));
}
