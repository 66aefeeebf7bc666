/** A name of an episode, as far as it tells which other names are the same episode's. */
export interface LinkedName {
  id: number;
  showId: number;
  url: string;
  guid: string | null;
  key: string;
}

/**
 * Sorts names into episodes, each with its lead first. Within a show the key decides, and a name without a guid joins
 * the first one with its URL. Across shows the guid and the URL both have to agree.
 */
export function groupNames<Name extends LinkedName>(given: Name[]): Name[][] {
  const names = given.toSorted((a, b) => Number(a.guid === null) - Number(b.guid === null) || a.id - b.id);
  const parents = names.map((_name, index) => index);
  const rootOf = (start: number): number => {
    let index = start;
    while (parents[index] !== index) index = parents[index] = parents[parents[index]!]!;
    return index;
  };
  const firsts = new Map<string, number>();
  const meet = (label: string, index: number, joins = true): void => {
    if (!firsts.has(label)) return void firsts.set(label, index);
    const roots = [rootOf(firsts.get(label)!), rootOf(index)];
    if (joins) parents[Math.max(...roots)] = Math.min(...roots);
  };
  names.forEach(({ showId, url, guid, key }, index) => {
    meet(`key ${showId} ${key}`, index);
    meet(`url ${showId} ${url}`, index, guid === null);
    if (guid !== null) meet(`both ${url}\n${guid}`, index);
  });
  return [...Map.groupBy(names, (_name, index) => rootOf(index)).values()];
}
