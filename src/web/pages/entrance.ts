import { requireResetLink, resetPassword } from '../../accounts/password-resets.ts';
import { identityOf } from '../../accounts/principal.ts';
import { acceptInvitation, refuseUnlessOpen, register, requireInvitation } from '../../accounts/registration.ts';
import { createFirstAdmin, requireSetupLink } from '../../accounts/setup.ts';
import { type Credentials, hasAdmin, type User } from '../../accounts/users.ts';
import { Refusal } from '../../errors.ts';
import { param, queryText } from '../../http/input.ts';
import type { Page, PageRoutes } from '../routing.ts';
import { localPath, type Visit } from '../visit.ts';

const credentialsOf = ({ form }: Visit): Credentials => ({
  name: form.text('username').trim(),
  password: form.text('password'),
});
const tokenOf = ({ req }: Visit): string => param(req, 'token');
const nextOf = ({ req, form }: Visit): string => localPath(form.text('next') || queryText(req, 'next'), '/');

/** The ways in and out: sign-in, set-up, registration and password resets. */
export const entrancePages: PageRoutes = (pages, ctx, { sessions }) => {
  const showLogin: Page<Visit> = async (visit) => {
    if (visit.user && !visit.error) return visit.redirect(nextOf(visit));
    visit.render('login', {
      title: 'Sign in',
      next: nextOf(visit),
      isOpen: ctx.config.registration === 'open',
      needsSetup: !(await hasAdmin(ctx.store.db)),
      deleted: queryText(visit.req, 'deleted'),
    });
  };
  const signIn: Page<Visit> = async (visit) => {
    const { name, password } = credentialsOf(visit);
    const identity = await sessions.authenticate(visit.req, name, password);
    if (!identity) {
      ctx.log.warn({ address: visit.req.ip }, 'Refused a sign-in');
      throw new Refusal(
        401,
        'unauthorized',
        'The name or password is wrong, or the account is disabled. App passwords work only in apps.',
      );
    }
    await sessions.signIn(visit.req, identity);
    await visit.redirect(nextOf(visit));
  };
  pages.public.get('/login', showLogin);
  pages.public.post('/login', signIn, showLogin);

  pages.user.post('/logout', async (visit) => {
    await sessions.signOut(visit.req);
    await visit.redirect('/login');
  });

  /** A form that makes an account, if `check` lets the visitor see it. */
  function joinPage(
    path: string,
    wording: { title: string; lead: string; offersSignOn?: boolean },
    check: (visit: Visit) => unknown,
    create: (visit: Visit) => Promise<User>,
  ): void {
    const show: Page<Visit> = async (visit) => {
      await check(visit);
      visit.render('join', { ...wording, invitation: visit.req.params.token, plain: true });
    };
    const join: Page<Visit> = async (visit) => {
      const user = await create(visit);
      await sessions.signIn(visit.req, identityOf(user));
      await visit.redirect('/connect', `Welcome, ${user.name}. Your account is ready.`);
    };
    pages.public.get(path, show);
    pages.public.post(path, join, show);
  }

  joinPage(
    '/setup/:token',
    { title: 'Set up Earmark', lead: 'Make the first account. It will be this server’s admin.' },
    (visit) => requireSetupLink(ctx, tokenOf(visit)),
    (visit) => createFirstAdmin(ctx, tokenOf(visit), credentialsOf(visit)),
  );
  joinPage(
    '/invite/:token',
    {
      title: 'You are invited',
      lead: 'Make an account to keep your podcasts in step on every device.',
      offersSignOn: true,
    },
    (visit) => requireInvitation(ctx, tokenOf(visit)),
    (visit) => acceptInvitation(ctx, tokenOf(visit), credentialsOf(visit)),
  );
  joinPage(
    '/register',
    { title: 'Make an account', lead: 'Keep your podcasts in step on every device.', offersSignOn: true },
    () => refuseUnlessOpen(ctx),
    (visit) => register(ctx, credentialsOf(visit), visit.req.ip ?? ''),
  );

  const showReset: Page<Visit> = async (visit) => {
    const { user } = await requireResetLink(ctx, tokenOf(visit));
    const lead = 'Apps that use your old password will need the new one. App passwords keep working.';
    visit.render('join', { title: 'Choose a new password', lead, name: user.name, plain: true });
  };
  const reset: Page<Visit> = async (visit) => {
    const user = await resetPassword(ctx, tokenOf(visit), visit.form.text('password'));
    await sessions.signIn(visit.req, identityOf(user));
    await visit.redirect('/', 'Your password is changed.');
  };
  pages.public.get('/reset/:token', showReset);
  pages.public.post('/reset/:token', reset, showReset);
};
