import { isIP } from 'node:net';
import type { Config } from '../../config.ts';
import { codeOf } from '../../errors.ts';
import { DAY } from '../../formats/time.ts';
import { UNTRUSTED_HEADER } from '../../http/proxies.ts';
import { readKeyPair } from '../../runtime/tls.ts';
import { dayOf, failure, type Finding, ok, warning } from './finding.ts';

const RENEW = 'Renew it, then send the server SIGHUP (systemctl reload earmark).';

export function checkSettings({ baseUrl, tls, trustProxy, metricsToken, misspelt }: Config): Finding[] {
  const findings = misspelt.map((line) => warning(line));
  if (baseUrl?.startsWith('https:') && !tls && !trustProxy) {
    findings.push(
      warning(
        'BASE_URL implies a proxy, but none is trusted, so all callers share one address.',
        'Set TRUST_PROXY to its address, such as "loopback".',
      ),
    );
  }
  if (trustProxy === true) {
    findings.push(warning('TRUST_PROXY=true lets any caller claim any address.', "Set it to the proxy's address."));
  }
  if (metricsToken && metricsToken.length < 16) {
    findings.push(warning('METRICS_TOKEN is short enough to guess.', 'Use the output of: openssl rand -hex 24'));
  }
  return findings.length > 0 ? findings : [ok('All are valid.')];
}

export function checkCertificate({ tls, baseUrl }: Config, now: number): Finding {
  if (!tls) return ok('None is set: the server speaks plain HTTP.');
  const { certificate } = readKeyPair(tls);
  const [from, to] = [certificate.validFromDate.getTime() / 1000, certificate.validToDate.getTime() / 1000];
  if (now > to) return failure(`It expired on ${dayOf(to)}.`, RENEW);
  if (now < from) return failure(`It is not valid until ${dayOf(from)}.`, "Check this machine's clock.");
  const host = baseUrl && new URL(baseUrl).hostname.replace(/^\[|\]$/g, '');
  if (host && !(isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host))) {
    return warning(
      `It is not for ${host}, the host of BASE_URL.`,
      'Unless a proxy presents another, get one for that name.',
    );
  }
  if (to - now < Math.min(14 * DAY, (to - from) / 4)) return warning(`It expires on ${dayOf(to)}.`, RENEW);
  return ok(`It matches its key, and is valid until ${dayOf(to)}.`);
}

/** Silence is only a warning: the server may be stopped, and many routers do not loop their public address back. */
function judgeSilence(baseUrl: string, reason: string): Finding {
  if (/CERT|SSL|TLS|SIGNATURE/.test(reason)) {
    return failure(
      `${baseUrl} has no HTTPS that apps would trust (${reason}).`,
      'Serve a current certificate for that name, with its whole chain.',
    );
  }
  return warning(
    `${baseUrl} does not answer from here (${reason}).`,
    'Start the server, and check the DNS name, the proxy and the firewall.',
  );
}

export async function checkBaseUrl({ baseUrl }: Config): Promise<Finding> {
  if (!baseUrl) return ok("Not set: each request's own address is used. Set it if there is a proxy.");
  let reply: Response;
  try {
    reply = await fetch(`${baseUrl}/clientconfig.json`, { redirect: 'manual', signal: AbortSignal.timeout(10_000) });
  } catch (error) {
    return judgeSilence(baseUrl, codeOf((error as Error).cause) || (error as Error).message);
  }
  const body = (await reply.json().catch(() => undefined)) as { mygpo?: { baseurl?: unknown } } | undefined;
  const announced = body?.mygpo?.baseurl;
  if ([502, 503, 504].includes(reply.status)) return judgeSilence(baseUrl, `status ${reply.status}`);
  if (reply.status >= 300 && reply.status < 400) {
    return failure(`${baseUrl} redirects, which makes apps lose uploads.`, 'Set BASE_URL to the final address.');
  }
  if (typeof announced !== 'string') {
    return failure(
      `${baseUrl} answers (status ${reply.status}), but not as Earmark.`,
      'Correct BASE_URL, or make the proxy pass that path on.',
    );
  }
  if (announced !== `${baseUrl}/`) {
    return failure(
      `The server at ${baseUrl} calls itself ${JSON.stringify(announced)}.`,
      'Restart it with this BASE_URL.',
    );
  }
  if (reply.headers.has(UNTRUSTED_HEADER)) {
    return warning(
      `${baseUrl} answers through a proxy that the server does not trust, so all callers share one address.`,
      "Set TRUST_PROXY to the address that the server's log and /admin name, and restart it.",
    );
  }
  if (baseUrl.startsWith('http:')) {
    return warning(
      `${baseUrl} answers, but passwords travel unencrypted.`,
      'Set TLS_CERT and TLS_KEY, or put a proxy with HTTPS in front.',
    );
  }
  return ok(`${baseUrl} answers as Earmark.`);
}
