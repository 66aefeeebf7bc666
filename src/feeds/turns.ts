import type { Context } from '../context.ts';
import { type Claim, claimDue, isOnlyOneWaiting } from './schedule.ts';

/** Only so many of a round's accounts are remembered, which keeps the query short. */
const LONGEST_ROUND = 200;

/** Claims due feeds in rounds: no account gets a second turn while another waits for its first. */
export function takeTurns(
  ctx: Context,
  { perHost, perAccount }: { perHost: number; perAccount: number },
): (inHand: Claim[]) => Promise<Claim | undefined> {
  let served: number[] = [];
  let checked = { at: 0, isAlone: false };

  /** Looking for other accounts' feeds goes through all of a large import's, so it is done only once a second. */
  async function isAlone(): Promise<boolean> {
    if (served.length !== 1) return false;
    if (checked.at !== ctx.now()) checked = { at: ctx.now(), isAlone: await isOnlyOneWaiting(ctx, served[0]!) };
    return checked.isAlone;
  }

  return async (inHand) => {
    const full = [...Map.groupBy(inHand, ({ account }) => account)]
      .filter(([, claims]) => claims.length >= perAccount)
      .map(([account]) => account);
    if (await isAlone()) {
      const own = full.includes(served[0]!) ? undefined : await claimDue(ctx, perHost);
      if (own && own.account !== served[0]) [served, checked] = [[...served, own.account], { at: 0, isAlone: false }];
      return own;
    }
    let claim = await claimDue(ctx, perHost, [...served, ...full]);
    if (!claim && served.some((account) => !full.includes(account))) {
      claim = await claimDue(ctx, perHost, full);
      if (claim) served = [];
    }
    if (claim) served = [...served.slice(-LONGEST_ROUND), claim.account];
    return claim;
  };
}
