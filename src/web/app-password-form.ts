import { insertAppPassword } from '../accounts/app-passwords.ts';
import type { Context } from '../context.ts';
import { cleanLine } from '../formats/text.ts';
import type { Page } from './routing.ts';
import { redirectWithSecret } from './secrets.ts';

/** Handles views/parts/app-password-form.eta on the page at `path`. */
export const makeAppPassword =
  (ctx: Context, path: string): Page =>
  async (visit) => {
    const name = cleanLine(visit.form.text('name'), 100);
    const { password } = await ctx.store.write((tx) => insertAppPassword(tx, ctx.now(), visit.user.userId, name));
    await redirectWithSecret(ctx.config, visit, path, {
      label: `App password for ${name}`,
      hint: 'Type it where the app asks for a password.',
      value: password,
    });
  };
