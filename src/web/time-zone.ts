import { parseCookie } from 'cookie';
import type { Request } from 'express';
import type { Context } from '../context.ts';
import { invalid } from '../errors.ts';
import { isTimeZone, UTC } from '../formats/time-zone.ts';
import { writeAccount } from '../sync/delivery/clock.ts';
import { accountSetting, changeSettings } from '../sync/settings.ts';

const SETTING = 'time_zone';
/** Set by views/assets/scripts/time-zone.js. */
const COOKIE = 'earmark_zone';

export function browserZone(req: Request): string | undefined {
  const zone = parseCookie(req.headers.cookie ?? '')[COOKIE];
  return isTimeZone(zone) ? zone : undefined;
}

/** Apps can write any value to the setting, so it is checked when it is read. */
export async function chosenZone(ctx: Context, userId: number): Promise<string | undefined> {
  const zone = await accountSetting(ctx.store.db, userId, SETTING);
  return isTimeZone(zone) ? zone : undefined;
}

/** An empty name goes back to following the browser. */
export async function chooseZone(ctx: Context, userId: number, zone: string): Promise<void> {
  if (zone && !isTimeZone(zone)) throw invalid('That is not a time zone. Choose one from the list.');
  const change = zone ? { set: { [SETTING]: zone } } : { remove: [SETTING] };
  await writeAccount(ctx, userId, (write) => changeSettings(write, { scope: 'account' }, change));
}

export async function zoneOfVisit(ctx: Context, req: Request, userId: number | undefined): Promise<string> {
  return (userId === undefined ? undefined : await chosenZone(ctx, userId)) ?? browserZone(req) ?? UTC;
}
