import { Eta } from 'eta';
import { isEnabled } from '../config.ts';
import type { Context } from '../context.ts';
import type { FeatureName } from '../features.ts';
import { UTC } from '../formats/time-zone.ts';
import { readAsset } from '../runtime/assets.ts';
import { datesIn } from './dates.ts';
import * as wording from './wording.ts';

export type Render = (view: string, data: { timeZone: string }) => string;

/** What every template can use by name. Only these two return markup, and neither takes users' text. */
const markup = {
  icon: (name: string): string => `<svg class="icon" aria-hidden="true"><use href="#i-${name}"/></svg>`,
  tokenField: (token: string): string => `<input type="hidden" name="_csrf" value="${token}">`,
};

/** Renders views/pages/VIEW.eta inside the layout. `<%= %>` escapes. */
export function templates(ctx: Context, assets: Record<string, string>): Render {
  const isOn = (feature: FeatureName): boolean => isEnabled(ctx.config, feature);
  const helpers = { ...wording, ...datesIn(UTC), ...markup, assets, isOn, base: ctx.config.basePath };
  const eta = new Eta({ cache: true, functionHeader: `const { ${Object.keys(helpers).join(', ')} } = it.helpers;` });
  eta.resolvePath = (view) => `views/${view}.eta`;
  eta.readFile = (path) => readAsset(path).toString();
  return (view, data) => {
    const all = { ...data, helpers: { ...helpers, ...datesIn(data.timeZone) }, now: ctx.now() };
    return eta.render('parts/layout', { ...all, body: eta.render(`pages/${view}`, all) });
  };
}
