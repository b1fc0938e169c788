export { GuardDenial } from '../../../lib/guard/guard';
export { withGuard, type GuardOptions } from './with-guard';
