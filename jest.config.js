const common = {
  transform: {
    '^.+\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }],
    '/node_modules/.+\\.js$': ['@swc/jest', { jsc: { target: 'es2022' } }],
  },
  // These are ES modules, which Node can require and Jest cannot.
  transformIgnorePatterns: [
    '^(?!.*/node_modules/.+/node_modules/jose/).*/node_modules/(?!(p-queue|p-timeout|@marcbachmann/cel-js)/)',
  ],
  // A dynamic import names the built file.
  moduleNameMapper: { '^(\\./connection)\\.js$': '$1' },
  modulePathIgnorePatterns: ['<rootDir>/dist/'],
};

const project = (name, options = {}) => ({
  ...common,
  displayName: name,
  testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
  ...options,
});

module.exports = {
  // Tests wait for events, so this timeout only ends a test whose event never arrives.
  testTimeout: 120_000,
  // Most tests wait on other processes, so three workers are useful even on two cores.
  maxWorkers: 3,
  projects: [
    project('unit'),
    project('workflow'),
    project('integration'),
    // Jest runs a project's global setup only when one of its tests is selected.
    project('e2e', {
      globalSetup: '<rootDir>/test/support/shared-stack-setup.ts',
      setupFilesAfterEnv: ['<rootDir>/test/support/check-responses.ts'],
      globalTeardown: '<rootDir>/test/support/shared-stack-teardown.ts',
    }),
  ],
};
