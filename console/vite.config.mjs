import { defineConfig } from 'vite';

export default defineConfig({
  base: '/console/',
  logLevel: 'warn',
  // The API replaces this placeholder with a new nonce in each page that it serves.
  html: { cspNonce: 'CSP_NONCE' },
  // In dist/, so that checkouts that share a node_modules do not share this cache.
  cacheDir: '../dist/.vite',
  // For `npm run dev`, which sets CONVENE_URL.
  server: {
    host: '127.0.0.1',
    // Vite would otherwise answer CORS preflights itself and allow every localhost origin.
    cors: false,
    // Vite would otherwise serve every file of the checkout, including the data folder.
    fs: { allow: ['.', '../lib', '../node_modules'] },
    // The Host header is forwarded unchanged, so the API's host and origin checks still apply.
    proxy: { '^/(?!console/|$)': { target: process.env.CONVENE_URL } },
  },
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    // The content security policy does not allow inlined fonts.
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.md' },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 900,
    rolldownOptions: {
      // Libraries mark files with "use client", which means nothing without server rendering.
      checks: { moduleLevelDirective: false, pluginTimings: false },
    },
  },
});
