const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const reactHooks = require('eslint-plugin-react-hooks');
const globals = require('globals');
const tseslint = require('typescript-eslint');
const { libOrderRule } = require('./scripts/lib-order');

const convene = { rules: { 'lib-order': libOrderRule } };

/** Forbids `files` to import what each `[regex, why]` matches. Types may cross where it says so. */
function forbidImports(files, ...bans) {
  const patterns = bans.map(([regex, message, allowTypeImports = false]) => ({
    regex,
    message,
    allowTypeImports,
  }));
  return { files, rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] } };
}

module.exports = defineConfig(
  { ignores: ['dist/', '.convene/', 'lib/macp/generated/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['templates/**'],
    languageOptions: { globals: { __CONVENE_BIN__: 'readonly', __SIZE_BUDGET__: 'readonly' } },
  },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['test/**/*.ts'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['test/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "CallExpression[callee.property.name='addEventListener'][arguments.0.value='abort'][arguments.length=2]",
          message: 'Pass { once: true }. Node never frees a combined signal that has a listener.',
        },
      ],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  { files: ['console/**/*.{ts,tsx}'], extends: [reactHooks.configs.flat.recommended] },
  forbidImports(
    ['console/**/*.{ts,tsx}'],
    [
      '^(\\.\\./)+(api/|lib/(?!run/|client))',
      'The browser takes code only from lib/run and lib/client.',
      true,
    ],
  ),
  { files: ['lib/**/*.{ts,js}'], plugins: { convene }, rules: { 'convene/lib-order': 'error' } },
  forbidImports(
    ['lib/run/**/*.ts'],
    [
      '^(?!\\./|\\.\\./util/errors$|zod$|uuid$)',
      'lib/run also runs in workflows and in the browser, so it stays pure.',
    ],
  ),
  forbidImports(
    ['lib/run/*/*.ts'],
    [
      '^(?!\\./|\\.\\./\\w)',
      'lib/run also runs in workflows and in the browser, so it stays pure.',
    ],
  ),
  forbidImports(
    ['lib/scenario/**/*.ts'],
    ['^(@temporalio/|express$)', 'Scenarios compile without Temporal or HTTP.'],
  ),
  forbidImports(
    ['activities/**/*.ts'],
    ['^(\\.\\./)+(api|cli|workers|workflows)/', 'Imports point one way, towards lib/.'],
  ),
  forbidImports(
    ['workflows/**/*.ts'],
    [
      '^(?!\\./|\\.\\./(common|run)/|@temporalio/(workflow|common)$|(\\.\\./)+lib/(run/|util/errors$|temporal/contract$))',
      'Workflows import only pure code and activity types.',
      true,
    ],
  ),
);
