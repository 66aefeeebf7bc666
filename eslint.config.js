import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import importX from 'eslint-plugin-import-x';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Imports point down this list. */
const folders = [
  'cli',
  'protocols',
  'web',
  'transfer',
  'directory',
  'feeds',
  'listening',
  'http',
  'sync',
  'accounts',
  'outbound',
  'storage',
  'runtime',
  'formats',
];
/** These wire the server together, and only the commands import them. */
const wiring = ['app.ts', 'routes.ts', 'server.ts'];

const withoutSql = ['protocols', 'web', 'http', 'outbound', 'runtime', 'formats'];
const withExpress = ['cli', 'protocols', 'web', 'http'];

const zones = folders.slice(1).map((folder, index) => ({
  target: `src/${folder}`,
  from: [...wiring, ...folders.slice(0, index + 1), ...(folder === 'protocols' ? ['web'] : [])].map(
    (path) => `src/${path}`,
  ),
  message: 'Imports point down: see docs/contributing.md.',
}));

const layers = folders.map((folder) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: [
          ...(withoutSql.includes(folder) ? ['kysely'] : []),
          ...(withExpress.includes(folder) ? [] : ['express']),
        ],
      },
    ],
  },
}));

export default defineConfig(
  globalIgnores(['dist', 'data', 'coverage', 'test-results']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  {
    files: ['src/**/*.ts', 'db/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [importX.createNodeResolver()],
    },
    rules: {
      'import-x/no-restricted-paths': ['error', { zones }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['views/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  layers,
);
