from ssmon.cli.app import main

main()
