import type { Context } from '../context.ts';
import { type Claim, claimDue } from './schedule.ts';

/** Only so many of a round's accounts are remembered, which keeps the query short. */
const LONGEST_ROUND = 200;

/** Claims due feeds in rounds: no account gets a second turn while another waits for its first. */
export function takeTurns(
  ctx: Context,
  { perHost, perAccount }: { perHost: number; perAccount: number },
): (inHand: Claim[]) => Promise<Claim | undefined> {
  let served: number[] = [];
  return async (inHand) => {
    const full = [...Map.groupBy(inHand, ({ account }) => account)]
      .filter(([, claims]) => claims.length >= perAccount)
      .map(([account]) => account);
    let claim = await claimDue(ctx, perHost, [...served, ...full]);
    if (!claim && served.some((account) => !full.includes(account))) {
      claim = await claimDue(ctx, perHost, full);
      if (claim) served = [];
    }
    if (claim) served = [...served.slice(-LONGEST_ROUND), claim.account];
    return claim;
  };
}
