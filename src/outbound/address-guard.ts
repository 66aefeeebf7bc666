import ipaddr from 'ipaddr.js';
import type { LookupAddress } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { FetchFailure } from './fetch-failure.ts';

export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

/** IPv6 ranges that carry an IPv4 address, and the byte at which it starts: mapped, NAT64 and 6to4. */
const CARRIERS: [range: string, offset: number][] = [
  ['::ffff:0:0/96', 12],
  ['64:ff9b::/96', 12],
  ['2002::/16', 2],
];

/** Whether an IP address is on the public internet. */
export function isPublicAddress(text: string): boolean {
  if (!isIP(text) || !ipaddr.isValid(text)) return false;
  const address = ipaddr.parse(text);
  if (address.kind() === 'ipv4') return address.range() === 'unicast';
  const offset = CARRIERS.find(([range]) => address.match(ipaddr.parseCIDR(range)))?.[1];
  if (offset !== undefined) {
    const carried = address.toByteArray().slice(offset, offset + 4);
    return isPublicAddress(carried.join('.'));
  }
  return address.match(ipaddr.parseCIDR('2000::/3')) && address.range() === 'unicast';
}

const refusal = (): FetchFailure =>
  new FetchFailure('The address is on a private network, which this server does not fetch from (FEEDS_ALLOW_PRIVATE).');

/** A socket looks up no IP literal, so such a host is checked before it is given to one. */
export function refusePrivateLiteral({ hostname }: URL): void {
  const host = hostname.replace(/^\[|\]$/g, '');
  if (isIP(host) && !isPublicAddress(host)) throw refusal();
}

const LOCAL_NAME = /^[^.]*$|\.(localhost|localdomain|local|internal|lan|home\.arpa)$/;
/** Behind a proxy there may be no name server to answer. */
const LOOKUP_MS = 2_000;

/** For a request through a proxy, which looks the name up again itself: this refuses only what shows from here. */
export async function refusePrivateName({ hostname }: URL, resolve: Resolver): Promise<void> {
  if (hostname.startsWith('[') || isIP(hostname)) return;
  if (LOCAL_NAME.test(hostname.replace(/\.+$/, ''))) throw refusal();
  const found = await Promise.race([resolve(hostname).catch(() => []), sleep(LOOKUP_MS, [], { ref: false })]);
  if (found.some(({ address }) => !isPublicAddress(address))) throw refusal();
}

/** A socket's look-up. It connects to the very addresses that were checked, so a name cannot change in between. */
export function guardedLookup(resolve: Resolver, allowPrivate: boolean): LookupFunction {
  return (hostname, options, done) =>
    void resolve(hostname).then(
      (found) => {
        const allowed = found.filter(({ address }) => allowPrivate || isPublicAddress(address));
        if (!allowed[0]) done(refusal(), []);
        else if (options.all) done(null, allowed);
        else done(null, allowed[0].address, allowed[0].family);
      },
      (error: Error) => done(error, []),
    );
}
