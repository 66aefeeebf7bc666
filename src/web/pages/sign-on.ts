import { identityOf } from '../../accounts/principal.ts';
import { acceptInvitation, register, requireInvitation } from '../../accounts/registration.ts';
import { findUserOf, linkIdentity, type ProviderIdentity, unlinkIdentity } from '../../accounts/sign-on/identities.ts';
import { isEnabled } from '../../config.ts';
import { forbidden, invalid } from '../../errors.ts';
import type { Page, PageRoutes, UserVisit } from '../routing.ts';
import { signOnState } from '../sign-on/confirmation.ts';
import { sealedCookie } from '../sign-on/sealed-cookie.ts';
import type { Checks, SignOn } from '../sign-on/strategy.ts';
import { localPath, type Visit } from '../visit.ts';

interface Errand {
  purpose: 'enter' | 'link' | 'confirm';
  next: string;
  invitation?: string;
}

/** A cookie holds 4 KB. */
const MAX_NEXT = 1000;

/** Single sign-on: entering, making an account, linking one, and confirming in place of a password. */
export const signOnPages: PageRoutes = (pages, ctx, { sessions }) => {
  const { config, store } = ctx;
  const { oidc } = config;
  if (!oidc || !isEnabled(config, 'single-sign-on')) return;
  const trips = sealedCookie<Errand & { checks: Checks }>(ctx, sessions, 'earmark_sign_on');
  const newcomers = sealedCookie<Errand & { identity: ProviderIdentity }>(ctx, sessions, 'earmark_newcomer');
  let loaded: Promise<SignOn> | undefined;
  const signOn = (): Promise<SignOn> =>
    (loaded ??= import('../sign-on/strategy.ts').then(({ signOnWith }) => signOnWith(ctx, oidc, sessions.passport)));

  /** A page rather than a redirect: `form-action` would hold each of the provider's own redirects to our policy. */
  async function depart(visit: Visit, errand: Errand): Promise<void> {
    const { url, checks } = await (await signOn()).depart(visit.req, errand.purpose !== 'enter');
    trips.write(visit.req, { ...errand, checks });
    visit.res.setHeader('Refresh', `0; url=${url}`);
    visit.render('sign-on-departure', { title: 'Single sign-on', url, host: new URL(url).host, plain: true });
  }

  pages.public.post('/sign-on', async (visit) => {
    const invitation = visit.form.text('invitation') || undefined;
    if (invitation) await requireInvitation(ctx, invitation);
    const next = localPath(visit.form.text('next'), '/');
    await depart(visit, { purpose: 'enter', next: next.length > MAX_NEXT ? '/' : next, invitation });
  });

  async function enter(visit: Visit, identity: ProviderIdentity, errand: Errand): Promise<void> {
    const user = await findUserOf(store.db, identity);
    if (user?.disabled) throw forbidden('This account is disabled. Ask an admin.');
    if (user) {
      await sessions.signIn(visit.req, identityOf(user));
      return visit.redirect(errand.next);
    }
    if (!errand.invitation && config.registration !== 'open') {
      const way = config.registration === 'invite' ? 'an invitation' : 'one';
      throw forbidden(
        'No account here is linked to that identity. If you have an account, sign in with its password and link it ' +
          `on the Account page. Otherwise, ask an admin for ${way}.`,
      );
    }
    newcomers.write(visit.req, { ...errand, identity });
    await visit.redirect('/sign-on/join');
  }

  pages.public.get('/sign-on/callback', async (visit) => {
    const { req } = visit;
    const { checks, ...errand } = trips.read(req);
    trips.clear(req);
    const identity = await (await signOn()).arrive(req, checks);
    if (errand.purpose === 'enter') return enter(visit, identity, errand);
    // The cookie's seal ties the other errands to the session that began them.
    const { userId } = visit.user!;
    if (errand.purpose === 'link') {
      await linkIdentity(ctx, userId, identity);
      return visit.redirect(errand.next, 'Linked. You can now use single sign-on.');
    }
    if ((await findUserOf(store.db, identity))?.id !== userId) {
      throw forbidden('That identity is not the one that is linked to this account. Nothing was confirmed.');
    }
    req.session.confirmedAt = ctx.now();
    await visit.redirect(errand.next, 'Confirmed. For five minutes you can set a password, or delete your account.');
  });

  const showJoin: Page<Visit> = (visit) => {
    const { label } = newcomers.read(visit.req).identity;
    const suggestion = label
      .replace(/@.*/, '')
      .normalize('NFKD')
      .replace(/[^\w.-]/g, '')
      .slice(0, 64);
    const name = visit.error ? visit.form.text('username') : suggestion;
    visit.render('sign-on-join', { title: 'Choose your user name', name, plain: true });
  };
  const join: Page<Visit> = async (visit) => {
    const { req, form } = visit;
    const { identity, invitation, next } = newcomers.read(req);
    const applicant = { name: form.text('username').trim(), identity };
    const user = await (invitation
      ? acceptInvitation(ctx, invitation, applicant)
      : register(ctx, applicant, req.ip ?? ''));
    newcomers.clear(req);
    await sessions.signIn(req, identityOf(user));
    await visit.redirect(
      next === '/' ? '/connect' : next,
      `Welcome, ${user.name}. Give each of your apps an app password.`,
    );
  };
  pages.public.get('/sign-on/join', showJoin);
  pages.public.post('/sign-on/join', join, showJoin);

  const showLink: Page = async (visit) => {
    const signOn = await signOnState(ctx, visit.req, visit.user.userId);
    visit.render('sign-on-link', { title: 'Single sign-on', section: '/account', signOn });
  };
  /** A browser that was left signed in must not be enough to add a way into the account. */
  async function requirePassword({ req, user, form }: UserVisit): Promise<void> {
    if (!(await sessions.confirm(req, user, form.text('current')))) throw invalid('That is not your password.');
  }
  const link: Page = async (visit) => {
    await requirePassword(visit);
    await depart(visit, { purpose: 'link', next: '/account' });
  };
  const unlink: Page = async (visit) => {
    await requirePassword(visit);
    await unlinkIdentity(ctx, visit.user.userId);
    await visit.redirect('/account', 'Unlinked. Sign in with your password from now on.');
  };
  pages.user.get('/sign-on/link', showLink);
  pages.user.post('/sign-on/link', link, showLink);
  pages.user.post('/sign-on/unlink', unlink, showLink);
  pages.user.post('/sign-on/confirm', (visit) => depart(visit, { purpose: 'confirm', next: '/account' }));
};
