import { isDeepStrictEqual } from 'node:util';
import { parseConfig } from '../../src/config.ts';
import { earmark } from '../support/command.ts';
import { withServer } from '../support/server.ts';
import { isDefault, knock, listCommands } from './asking.ts';
import { formerDefaults } from './changes.ts';
import { fixtures } from './support.ts';

let commands;
beforeAll(async () => void (commands = await listCommands(earmark)));

const required = (operands) => operands.filter((operand) => operand.startsWith('<'));

describe.each(fixtures)('what $version offered', ({ surface }) => {
  // Feed reading is on for its routes' sake. The database is empty, so there is nothing to fetch.
  test('every route of the API and the pages is there, and meets a stranger as it did', () =>
    withServer({ feeds: true, env: surface.env }, async ({ url }) => {
      const statuses = {};
      for (const route of Object.keys(surface.routes)) statuses[route] = await knock(url, route);
      expect(statuses).toEqual(surface.routes);
    }));

  test.each(Object.entries(surface.commands))('%s takes its operands and flags', (name, { operands, flags }) => {
    expect(Object.keys(commands)).toContain(name);
    expect(commands[name].flags).toEqual(expect.arrayContaining(flags));
    expect(commands[name].operands.length).toBeGreaterThanOrEqual(operands.length);
    expect(required(commands[name].operands).length).toBeLessThanOrEqual(required(operands).length);
  });

  test('every setting is read, takes its values and has its default', () => {
    const today = surface.settings.map(({ env }) => ({ env, isDefault: isDefault(parseConfig, env) }));
    const isFormer = ({ env }) => formerDefaults.some((former) => isDeepStrictEqual({ ...former.env }, { ...env }));
    expect(today).toEqual(surface.settings.map((entry) => (isFormer(entry) ? { ...entry, isDefault: false } : entry)));
  });
});
