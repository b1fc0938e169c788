const common = {
  transform: {
    '^.+\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }],
  },
  modulePathIgnorePatterns: ['<rootDir>/dist/'],
};

const project = (name, options = {}) => ({
  ...common,
  displayName: name,
  testMatch: [`<rootDir>/test/${name}/**/*.test.ts`],
  ...options,
});

module.exports = {
  // Tests wait for events; this only ends one whose event never comes.
  testTimeout: 120_000,
  // Most tests wait on other processes, so even two cores have room for three at once.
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
