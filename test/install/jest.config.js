// `npm run test:install`. These take minutes and need the registries, so `npm test` leaves them out.
const { projects } = require('../../jest.config');

module.exports = {
  rootDir: '../..',
  transform: projects[0].transform,
  modulePathIgnorePatterns: projects[0].modulePathIgnorePatterns,
  testMatch: ['<rootDir>/test/install/*.test.ts'],
  testTimeout: 900_000,
  verbose: true,
};
