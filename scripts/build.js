// Transpiles file by file, so that dist/ mirrors the source. Type checking is `npm run typecheck`.
const { existsSync, readdirSync } = require('node:fs');
const path = require('node:path');
const esbuild = require('esbuild');
const { include: sourceFolders } = require('../tsconfig.json');

const root = path.join(__dirname, '..');

const entryPoints = sourceFolders
  .map((folder) => path.join(root, folder))
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((f) => path.join(folder, f)))
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts'));

esbuild.buildSync({
  entryPoints,
  outbase: root,
  outdir: path.join(root, 'dist'),
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  // Turns import() into a lazy require(), which resolves paths as the static imports do.
  supported: { 'dynamic-import': false },
  sourcemap: true,
});
