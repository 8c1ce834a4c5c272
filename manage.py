#!/usr/bin/env python
from gridpost.cli import main

if __name__ == "__main__":
    main()
