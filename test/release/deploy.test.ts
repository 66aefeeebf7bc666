import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { resolve } from 'node:path';
import { makeCertificate, presentedName } from '../cli/certificates.ts';
import { ann, F, useInstallation } from '../cli/helpers.ts';
import { play } from '../support/client.ts';
import { eventually } from '../support/mock-host.ts';
import { expectWorkingServer, run } from './helpers.ts';

const site = useInstallation();

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** An example with its addresses changed. Each must be found, so that a changed example cannot listen beyond loopback. */
function adapt(name, ...changes) {
  return changes.reduce(
    (text, [from, to]) => {
      expect(text).toMatch(from);
      return text.replace(from, to);
    },
    readFileSync(`deploy/${name}`, 'utf8'),
  );
}

const proxies = {
  nginx({ port, upstream, subPath, TLS_CERT, TLS_KEY }) {
    const server = adapt(
      'nginx.conf',
      ['listen 443 ssl;', `listen 127.0.0.1:${port} ssl;`],
      ['listen [::]:443 ssl;', ''],
      [/\/etc\/\S+fullchain.pem/, TLS_CERT],
      [/\/etc\/\S+privkey.pem/, TLS_KEY],
      ['location / {', `location ${subPath}/ {`],
      ['http://127.0.0.1:8080', upstream],
    );
    const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${site.path(name)};`,
    );
    const main = `daemon off; master_process off; pid ${site.path('nginx.pid')}; events {}`;
    writeFileSync(site.path('nginx.conf'), `${main} http { ${folders.join(' ')}\n${server} }`);
    return ['/usr/sbin/nginx', ['-e', 'stderr', '-c', site.path('nginx.conf')]];
  },
  Caddy({ port, upstream, subPath, TLS_CERT, TLS_KEY }) {
    const server = adapt(
      'Caddyfile',
      [/^podcasts\.example\.org \{/m, `https://:${port} {\n\tbind 127.0.0.1\n\ttls ${TLS_CERT} ${TLS_KEY}`],
      ['reverse_proxy 127.0.0.1:8080', `reverse_proxy ${subPath && `${subPath}/*`} ${upstream}`],
    );
    const isolated =
      '{\n\tadmin off\n\tauto_https off\n\tocsp_stapling off\n\tskip_install_trust\n\tlog {\n\t\tlevel error\n\t}\n}\n';
    writeFileSync(site.path('Caddyfile'), isolated + server);
    return ['caddy', ['run', '--config', site.path('Caddyfile')]];
  },
};

describe.each(Object.keys(proxies))('behind %s', (name) => {
  test.each(['', '/pod'])('at "%s/", a large sync and the pages work over HTTPS', async (subPath) => {
    const [port, tls] = [await freePort(), makeCertificate(site.path(), 'proxy')];
    const base = `https://127.0.0.1:${port}${subPath}`;
    await site.addAnn();
    const { url } = await site.serve({ BASE_URL: base, TRUST_PROXY: 'loopback' });
    const env = { PATH: process.env.PATH, HOME: site.path() };
    const proxy = spawn(...proxies[name]({ port, upstream: url, subPath, ...tls }), { env, stdio: 'ignore' });
    const ended = once(proxy, 'close');
    const curl = async (address, ...args) =>
      (await run('curl', ['-fsSi', '--cacert', tls.TLS_CERT, ...args, address], { env })).stdout;
    try {
      await eventually(() => presentedName(base, tls.TLS_CERT).catch(() => false));
      const plays = Array.from({ length: 2000 }, (_, n) => play(F, `${F}/${n}/${'x'.repeat(600)}`, 1));
      writeFileSync(site.path('plays.json'), JSON.stringify(plays));
      const upload = ['-u', `${ann.name}:${ann.password}`, '--data-binary', `@${site.path('plays.json')}`];
      expect(await curl(`${base}/api/2/episodes/ann.json`, ...upload)).toMatch(
        /^set-cookie: sessionid=.*Secure[^]*"timestamp"/im,
      );

      const [, stylesheet] = /href="([^"]+\.css[^"]*)"/.exec(await curl(`${base}/login`));
      expect(await curl(new URL(stylesheet, base).href)).toMatch(/^content-type: text\/css/im);
      const doctor = await site.run(['doctor'], {
        BASE_URL: base,
        TRUST_PROXY: 'loopback',
        NODE_EXTRA_CA_CERTS: tls.TLS_CERT,
      });
      expect(doctor.stdout).toMatch(/^ok +BASE_URL: .*answers as Earmark/m);
    } finally {
      proxy.kill();
      await ended;
    }
  });
});

test("the executable builds from only the files that Docker's build is given", async () => {
  const given = readFileSync('deploy/Dockerfile.dockerignore', 'utf8').match(/(?<=^!).+/gm);
  for (const name of given) cpSync(name, site.path(name), { recursive: true });
  symlinkSync(resolve('node_modules'), site.path('node_modules'));
  await run(process.execPath, ['scripts/build-binary.js', process.arch], { cwd: site.path() });
  await site.addAnn();
  const command = [site.path('dist', 'bin', `earmark-linux-${process.arch}`)];
  await expectWorkingServer((await site.serve({}, { command })).url);
});

test("Certbot's hook copies the pair for one group to read, and asks for a reload", async () => {
  const { TLS_CERT, TLS_KEY } = makeCertificate(site.path(), 'site');
  cpSync(TLS_CERT, site.path('live', 'fullchain.pem'));
  cpSync(TLS_KEY, site.path('live', 'privkey.pem'));
  const script = adapt(
    'certbot-hook.sh',
    [/\/etc\/letsencrypt\S+/, site.path('live')],
    [/\/etc\/earmark/g, site.path('copies')],
    [/-g earmark/g, `-g ${process.getgid()}`],
    ['systemctl', 'echo'],
  );
  expect((await run('sh', ['-c', script])).stdout).toBe('try-reload-or-restart earmark\n');
  const copy = site.path('copies', 'privkey.pem');
  expect([statSync(copy).mode & 0o777, readFileSync(copy, 'utf8')]).toEqual([0o640, readFileSync(TLS_KEY, 'utf8')]);
});

test('systemd accepts the unit, and rates its exposure 2.0 or lower', async () => {
  const unit = site.path('earmark.service');
  writeFileSync(unit, adapt('earmark.service', ['/usr/local/bin/earmark', process.execPath]));
  expect((await run('systemd-analyze', ['verify', unit])).stderr).not.toContain('earmark.service');
  const { stdout } = await run('systemd-analyze', ['security', '--offline=true', unit]);
  expect(Number(/exposure level for earmark.service: ([\d.]+)/.exec(stdout)[1])).toBeLessThanOrEqual(2);
});
