from gridpost.cli import main

main()
