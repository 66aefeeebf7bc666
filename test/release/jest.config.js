import base from '../../jest.config.js';

export default {
  ...base,
  rootDir: '../..',
  testMatch: ['<rootDir>/test/release/*.test.ts'],
  testPathIgnorePatterns: [],
  testTimeout: 900_000,
};
