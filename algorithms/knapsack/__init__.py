"""The class-constrained knapsack (Xavier and Miyazawa 2002; thesis, chapter 9)."""
