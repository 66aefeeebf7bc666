// These tests send what an app's source sends, and check the replies for what its source needs. No app is run.

export const [F, G] = ['f', 'g'].map((name) => `https://feeds.example/${name}.xml`);
export const [E1, E2] = [1, 2].map((number) => `https://media.example/${number}.mp3`);

/** An account, with an AntennaPod phone that has one feed. */
export async function household(server) {
  const user = await server.addUser();
  const phone = server.client(user, { agent: 'AntennaPod/3.7.0', cookies: true });
  await phone.change([F]);
  const withAppPassword = async () => ({ ...user, password: await server.addAppPassword(user) });
  return { user, phone, withAppPassword };
}

/** Signs in on the gpodder API, and goes on with the cookie alone. */
export async function cookieClient(server, user, options, cookieFrom = (header) => header.split(';')[0]) {
  const { headers } = await server.client(user, options).post('/api/2/auth/U/login.json');
  const cookie = cookieFrom(headers['set-cookie'][0]);
  return server.client(user, { ...options, headers: { authorization: undefined, cookie } });
}

export const action = (kind, episode, minute) => ({
  podcast: F,
  episode,
  action: kind,
  timestamp: `2025-03-01T08:0${minute}:00`,
});

export const summary = ({ actions }) => actions.map(({ action, episode, position }) => [action, episode, position]);
