import base from '../../jest.config.js';

/** These kill, starve and wait on real processes, which is too slow for `npm test`. They need Linux. */
export default {
  ...base,
  rootDir: '../..',
  testMatch: ['<rootDir>/test/faults/*.test.ts'],
  testPathIgnorePatterns: [],
  testTimeout: 900_000,
};
