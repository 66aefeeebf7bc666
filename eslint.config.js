import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const edges = ['cli', 'protocols', 'web'];
const core = ['accounts', 'sync', 'directory', 'transfer'];

/** Imports point down: each folder lists the folders and packages that it may not import. */
const forbidden = {
  formats: { folders: [...edges, 'http', ...core, 'storage'], packages: ['express', 'kysely'] },
  storage: { folders: [...edges, 'http', ...core], packages: ['express'] },
  accounts: { folders: [...edges, 'http', 'sync', 'directory', 'transfer'], packages: ['express'] },
  sync: { folders: [...edges, 'http', 'directory', 'transfer'], packages: ['express'] },
  directory: { folders: [...edges, 'http', 'transfer'], packages: ['express'] },
  transfer: { folders: [...edges, 'http'], packages: ['express'] },
  http: { folders: edges, packages: ['kysely'] },
  protocols: { folders: ['cli', 'web'], packages: ['kysely'] },
  web: { folders: ['cli', 'protocols'], packages: ['kysely'] },
};

const layers = Object.entries(forbidden).map(([folder, { folders, packages }]) => ({
  files: [`src/${folder}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: packages,
        patterns: [{ regex: `^(\\.\\./)+(${folders.join('|')})/`, message: 'Imports point down: see docs/design.md.' }],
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
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['views/**/*.js'], languageOptions: { globals: globals.browser } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  layers,
);
