export { GuardDenial } from './guard';
export { withGuard, type GuardOptions } from './with-guard';
