/** Runs `work` once all that was queued under the same key has ended. */
export type InTurn<Key> = <T>(key: Key, work: () => Promise<T>) => Promise<T>;

export function turns<Key>(): InTurn<Key> {
  const last = new Map<Key, Promise<unknown>>();
  return async (key, work) => {
    const turn = (last.get(key) ?? Promise.resolve()).then(work, work);
    last.set(key, turn);
    try {
      return await turn;
    } finally {
      if (last.get(key) === turn) last.delete(key);
    }
  };
}
