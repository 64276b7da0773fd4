from hdci.cli import main

main()
