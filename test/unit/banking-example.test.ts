import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { loadPanel } from '../../lib/scenario/panels/files';

test("the banking example's panel loads without problems", () => {
  const file = path.join(packageRoot, 'examples/banking/panels/banking-intent.yaml');
  expect(loadPanel(() => {}, file).problems).toEqual([]);
});
