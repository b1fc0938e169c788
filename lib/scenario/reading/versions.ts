/** In a scenario ref, the newest version. A ref without a version means the same. */
export const LATEST = 'latest';

/** Looser than semantic versioning, because a folder may be named `2`, `1.10` or `v3`. */
const NUMBERED = /^v?(\d+(?:\.\d+)*)(?:-([^+]+))?(?:\+.*)?$/i;

/**
 * Oldest first, in semantic version order: 1.9.0, 1.10.0, 2.0.0-rc.1, 2.0.0. Names that are not
 * numbered come before all others. Those, and equal versions, keep the order that they came in.
 */
export function sortVersions(versions: string[]): string[] {
  return [...versions].sort((a, b) => {
    const [, releaseA, preReleaseA] = NUMBERED.exec(a) ?? [];
    const [, releaseB, preReleaseB] = NUMBERED.exec(b) ?? [];
    if (!releaseA || !releaseB) return Number(!releaseB) - Number(!releaseA);
    const byRelease = compareParts(withoutTrailingZeros(releaseA), withoutTrailingZeros(releaseB));
    if (byRelease !== 0) return byRelease;
    if (!preReleaseA || !preReleaseB) return Number(!preReleaseA) - Number(!preReleaseB);
    return compareParts(preReleaseA, preReleaseB);
  });
}

const withoutTrailingZeros = (release: string): string => release.replace(/(\.0+)+$/, '');

/** Compares dotted parts in turn. Numbers come before words, and fewer parts before more. */
function compareParts(a: string, b: string): number {
  const [partsA, partsB] = [a.split('.'), b.split('.')];
  for (const [index, partA] of partsA.slice(0, partsB.length).entries()) {
    const partB = partsB[index]!;
    if (partA === partB) continue;
    const [isNumberA, isNumberB] = [/^\d+$/.test(partA), /^\d+$/.test(partB)];
    if (isNumberA !== isNumberB) return isNumberA ? -1 : 1;
    if (!isNumberA) return partA < partB ? -1 : 1;
    if (Number(partA) !== Number(partB)) return Number(partA) - Number(partB);
  }
  return partsA.length - partsB.length;
}
