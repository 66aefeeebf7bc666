import { endApiSessionsLike, listApiSessions } from '../../accounts/api-sessions.ts';
import { listAppPasswords, revokeAppPassword } from '../../accounts/app-passwords.ts';
import { endBrowserSession, listBrowserSessions } from '../../accounts/browser-sessions.ts';
import { hashNewPassword } from '../../accounts/passwords.ts';
import { identityOf } from '../../accounts/principal.ts';
import { replacePassword, requireUser } from '../../accounts/users.ts';
import { removeAccount } from '../../directory/remove-account.ts';
import { invalid } from '../../errors.ts';
import { UTC } from '../../formats/time-zone.ts';
import { makeAppPassword } from '../app-password-form.ts';
import { idOf, type Page, type PageRoutes, type UserVisit } from '../routing.ts';
import { takeSecret } from '../secrets.ts';
import { signOnState } from '../sign-on/confirmation.ts';
import { browserZone, chooseZone, chosenZone } from '../time-zone.ts';

const section = '/account';

export const accountPages: PageRoutes = (pages, ctx, { sessions }) => {
  const { db } = ctx.store;

  async function show(visit: UserVisit): Promise<void> {
    const { userId } = visit.user;
    const chosen = await chosenZone(ctx, userId);
    await ctx.deferred.flush();
    visit.render('account', {
      title: 'Account',
      section,
      secret: takeSecret(ctx.config, visit, section),
      zone: {
        chosen,
        ofBrowser: browserZone(visit.req),
        all: [...new Set([UTC, chosen ?? UTC, ...Intl.supportedValuesOf('timeZone')])],
      },
      signOn: await signOnState(ctx, visit.req, userId),
      appPasswords: await listAppPasswords(db, userId),
      browsers: await listBrowserSessions(ctx, userId, visit.req.sessionID),
      apps: await listApiSessions(db, userId),
    });
  }
  pages.user.get('/account', show);

  const changeZone: Page = async (visit) => {
    const zone = visit.form.text('zone');
    await chooseZone(ctx, visit.user.userId, zone);
    await visit.redirect(section, zone ? `Dates are now in ${zone}.` : 'Dates now follow your browser’s time zone.');
  };
  pages.user.post('/account/time-zone', changeZone, show);

  async function requirePassword({ req, user, form }: UserVisit): Promise<void> {
    if (await sessions.confirm(req, user, form.text('current'))) return;
    throw invalid('That is not your current password. Nothing was changed.');
  }

  const changePassword: Page = async (visit) => {
    await requirePassword(visit);
    const hash = await hashNewPassword(visit.form.text('password'));
    const user = await ctx.store.write(async (tx) => {
      await replacePassword(tx, visit.user.userId, hash);
      return requireUser(tx, visit.user.name);
    });
    await sessions.signIn(visit.req, identityOf(user));
    await visit.redirect(
      section,
      'Your password is changed, and other browsers are signed out. Apps that used it need the new one; app passwords keep working.',
    );
  };
  pages.user.post('/account/password', changePassword, show);

  pages.user.post('/account/app-passwords', makeAppPassword(ctx, section), show);

  pages.user.post('/account/app-passwords/:id/revoke', async (visit) => {
    await revokeAppPassword(ctx, visit.user.userId, idOf(visit.req));
    await visit.redirect(section, 'Revoked. The app that used it can no longer sync.');
  });

  pages.user.post('/account/browsers/:id/end', async (visit) => {
    await endBrowserSession(ctx, visit.user.userId, idOf(visit.req));
    await visit.redirect(section, 'That browser is signed out.');
  });

  pages.user.post('/account/apps/end', async (visit) => {
    await endApiSessionsLike(ctx, visit.user.userId, visit.form.text('session'));
    await visit.redirect(
      section,
      'Signed out. To keep the app out for good, revoke or change the password that it uses.',
    );
  });

  const deleteAccount: Page = async (visit) => {
    await requirePassword(visit);
    await removeAccount(ctx, visit.user.userId);
    await sessions.signOut(visit.req);
    await visit.redirect('/login?deleted=1');
  };
  pages.user.post('/account/delete', deleteAccount, show);
};
