import { issueResetToken } from '../../accounts/password-resets.ts';
import { usageOf } from '../../accounts/quotas/usage.ts';
import { invite, listInvitations, withdrawInvitation } from '../../accounts/registration.ts';
import {
  countUsers,
  findUserById,
  insertUser,
  newUser,
  searchUsers,
  setAdmin,
  setDisabled,
  type User,
} from '../../accounts/users.ts';
import { isEnabled } from '../../config.ts';
import type { Context } from '../../context.ts';
import { removeAccount } from '../../directory/remove-account.ts';
import { conflict, notFound } from '../../errors.ts';
import { baseUrlOf } from '../../http/addresses.ts';
import { queryText } from '../../http/input.ts';
import { proxyWarnings } from '../../http/proxies.ts';
import { version } from '../../runtime/version.ts';
import { databaseSize } from '../../storage/database-size.ts';
import { setupWarnings } from '../../storage/network-folder.ts';
import { idOf, type Page, pageOf, type PageRoutes, type UserVisit } from '../routing.ts';
import { redirectWithSecret, takeSecret } from '../secrets.ts';

const section = '/admin';
const PAGE_SIZE = 50;

export async function userInPath({ store }: Context, { req }: UserVisit): Promise<User> {
  const user = await findUserById(store.db, idOf(req));
  if (!user) throw notFound('That account no longer exists.');
  return user;
}

export const adminPages: PageRoutes = (pages, ctx, { features }) => {
  const { config, store } = ctx;

  async function show(visit: UserVisit): Promise<void> {
    const [search, page] = [queryText(visit.req, 'q')?.trim() ?? '', pageOf(visit.req)];
    const users = await searchUsers(store.db, search, { limit: PAGE_SIZE + 1, offset: (page - 1) * PAGE_SIZE });
    const shown = [];
    for (const { password_hash, session_key, ...user } of users.slice(0, PAGE_SIZE)) {
      shown.push({ ...user, usage: await usageOf(ctx, user.id) });
    }
    visit.render('admin', {
      title: 'Admin',
      section,
      link: takeSecret(config, visit, section),
      search,
      page,
      hasMore: users.length > PAGE_SIZE,
      userCount: await countUsers(store.db),
      users: shown,
      invitations: await listInvitations(ctx),
      registration: config.registration,
      warnings: [...setupWarnings(config), ...proxyWarnings(visit.req)],
      features: features.map(({ name }) => ({ name, on: isEnabled(config, name) })),
      version,
      database: { name: store.dialect === 'sqlite' ? 'SQLite' : 'PostgreSQL', bytes: await databaseSize(store) },
    });
  }
  pages.admin.get('/admin', show);

  const add: Page = async (visit) => {
    const { form } = visit;
    const user = await newUser({ name: form.text('username').trim(), password: form.text('password') });
    await store.write((tx) => insertUser(tx, ctx.now(), { ...user, admin: form.text('admin') !== '' }));
    await visit.redirect(section, `Added ${user.name}.`);
  };
  pages.admin.post('/admin/users', add, show);

  function userAction(
    name: string,
    outcome: string,
    change: (userId: number) => Promise<void>,
    opposite?: string,
  ): void {
    const act: Page = async (visit) => {
      const user = await userInPath(ctx, visit);
      await change(user.id);
      const isOwn = user.id === visit.user.userId;
      // An admin who has given up their own rights cannot take them back.
      const undo = opposite && !isOwn ? { action: `/admin/users/${user.id}/${opposite}` } : undefined;
      await visit.redirect(isOwn ? '/' : section, `${user.name} ${outcome}.`, undo);
    };
    pages.admin.post(`/admin/users/:id/${name}`, act, show);
  }
  userAction('disable', 'is disabled, and keeps their data', (id) => setDisabled(ctx, id, true), 'enable');
  userAction('enable', 'can sign in again', (id) => setDisabled(ctx, id, false), 'disable');
  userAction('promote', 'is now an admin', (id) => setAdmin(ctx, id, true), 'demote');
  userAction('demote', 'is no longer an admin', (id) => setAdmin(ctx, id, false), 'promote');
  userAction('delete', 'is deleted, with all their data', (id) => removeAccount(ctx, id));

  const showLink = (visit: UserVisit, label: string, hint: string, path: string): Promise<void> =>
    redirectWithSecret(config, visit, section, { label, hint, value: baseUrlOf(config, visit.req) + path });

  const issueReset: Page = async (visit) => {
    const user = await userInPath(ctx, visit);
    if (user.disabled) throw conflict(`${user.name} is disabled. Enable the account first.`);
    const path = `/reset/${await issueResetToken(ctx, user.id)}`;
    await showLink(visit, `Reset link for ${user.name}`, 'It works once, within 24 hours.', path);
  };
  pages.admin.post('/admin/users/:id/reset', issueReset, show);

  const issueInvitation: Page = async (visit) => {
    const path = `/invite/${await invite(ctx, visit.user.userId, visit.form.text('note'))}`;
    await showLink(visit, 'Invitation link', 'It makes one account, within 7 days.', path);
  };
  pages.admin.post('/admin/invitations', issueInvitation, show);

  pages.admin.post('/admin/invitations/:id/withdraw', async (visit) => {
    await withdrawInvitation(ctx, idOf(visit.req));
    await visit.redirect(section, 'The invitation is withdrawn.');
  });
};
