"""`auto`: an exact algorithm where there is one; otherwise relax, round, search, bound and branch."""
