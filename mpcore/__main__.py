from mpcore.cli.main import main

main()
