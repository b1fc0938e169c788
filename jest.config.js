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
  projects: [project('unit'), project('workflow'), project('integration'), project('e2e')],
};
