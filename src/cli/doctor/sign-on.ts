import { discover, reasonOf } from '../../accounts/sign-on/provider.ts';
import { type Config, isEnabled } from '../../config.ts';
import { type Finding, ok, warning } from './finding.ts';

export async function checkSignOn(config: Config): Promise<Finding> {
  const { oidc, baseUrl = "the server's address followed by " } = config;
  if (!oidc || !isEnabled(config, 'single-sign-on')) return ok('Off.');
  try {
    await discover(oidc);
  } catch (error) {
    return warning(
      `${oidc.issuer} does not answer as an OpenID provider (${reasonOf(error)}).`,
      'Start it, or set OIDC_ISSUER to the "issuer" in its /.well-known/openid-configuration.',
    );
  }
  return ok(`${oidc.issuer} answers. The redirect URI to register there is ${baseUrl}/sign-on/callback`);
}
