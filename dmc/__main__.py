from dmc.cli.app import main

main()
