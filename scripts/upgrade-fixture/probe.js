// Loaded into the release's process: sets its clock from a file, and lists the routes that it mounts.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const { FIXTURE_CLOCK, FIXTURE_ROUTES } = process.env;

Date.now = () => Number(readFileSync(FIXTURE_CLOCK, 'utf8')) * 1000;

if (FIXTURE_ROUTES) {
  const { prototype } = createRequire(process.argv[1])('express').Router;
  const { route } = prototype;
  const mounted = [];
  prototype.route = function (path) {
    mounted.push(route.call(this, path));
    return mounted.at(-1);
  };
  process.on('exit', () => {
    // One that takes every method only answers preflights and 405s.
    const names = mounted
      .filter(({ methods }) => !methods._all && !methods.trace)
      .flatMap(({ path, methods }) => Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`));
    writeFileSync(FIXTURE_ROUTES, JSON.stringify(names));
  });
}
