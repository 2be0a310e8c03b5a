/** The four reference workloads for the JVM: `java Bench WORKLOAD N`. See ../workloads/. */
public final class Bench {
    private static long seed = 1;

    private static long nextRandom() {
        return seed = seed * 48271 % 2147483647;
    }

    private static byte[] filledBlob(int length, long step) {
        byte[] blob = new byte[length];
        java.util.Arrays.fill(blob, (byte) (step & 127));
        return blob;
    }

    private record Tree(Tree left, Tree right) {
        static Tree build(int depth) {
            if (depth == 0) return new Tree(null, null);
            Tree left = build(depth - 1);
            Tree right = build(depth - 1);
            return new Tree(left, right);
        }

        long count() {
            return left == null ? 1 : 1 + left.count() + right.count();
        }
    }

    private static long trees(int n) {
        long sum = Tree.build(n + 1).count();
        Tree kept = Tree.build(n);
        for (int depth = 4; depth <= n; depth += 4)
            for (long i = 0; i < 1L << (n - depth + 4); i++) sum += Tree.build(depth).count();
        return sum + kept.count();
    }

    private record Map(Map left, Map right, long key, long value) {}

    private static Map put(Map map, long key, long value) {
        if (map == null) return new Map(null, null, key, value);
        if (key == map.key) return new Map(map.left, map.right, key, value);
        if (key < map.key) {
            Map left = put(map.left, key, value);
            return new Map(left, map.right, map.key, map.value);
        }
        Map right = put(map.right, key, value);
        return new Map(map.left, right, map.key, map.value);
    }

    private static long sumOf(Map map) {
        return map == null ? 0 : map.key + map.value + sumOf(map.left) + sumOf(map.right);
    }

    private static long pmap(int n) {
        Map map = null;
        for (long i = 0; i < 20L * n; i++) map = put(map, nextRandom() % n, i);
        return sumOf(map);
    }

    private record Entry(byte[] payload, long key) {}

    private static long cache(int n) {
        Entry[] table = new Entry[n];
        long sum = 0;
        for (long i = 0; i < 20L * n; i++) {
            int slot = (int) (nextRandom() % n);
            Entry evicted = table[slot];
            if (evicted != null) sum += evicted.key + evicted.payload.length + evicted.payload[0];
            byte[] payload = filledBlob((int) (16 + nextRandom() % 113), i);
            table[slot] = new Entry(payload, i);
        }
        return sum;
    }

    private static long ring(int n) {
        byte[][] table = new byte[n][];
        long sum = 0, worstGap = 0, lastRead = System.nanoTime();
        for (long i = 0; i < 25L * n; i++) {
            int slot = (int) (i % n);
            if (table[slot] != null) sum += table[slot][1023];
            table[slot] = filledBlob(1024, i);
            if ((i + 1) % 16 == 0) {
                long now = System.nanoTime();
                worstGap = Math.max(worstGap, now - lastRead);
                lastRead = now;
            }
        }
        System.err.printf(java.util.Locale.ROOT, "worst_ms %.2f%n", worstGap / 1e6);
        return sum;
    }

    private static long refuse() {
        System.err.println("usage: java Bench trees|pmap|cache|ring N");
        System.exit(2);
        return 0;
    }

    public static void main(String[] arguments) {
        if (arguments.length != 2 || !arguments[1].matches("[1-9][0-9]{0,8}")) refuse();
        int n = Integer.parseInt(arguments[1]);
        System.out.println(switch (arguments[0]) {
            case "trees" -> trees(n);
            case "pmap" -> pmap(n);
            case "cache" -> cache(n);
            case "ring" -> ring(n);
            default -> refuse();
        });
    }
}
